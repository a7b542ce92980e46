# Reads qemu's log of count.c, and then the file ROWS that it printed. The log gives each block of
# code when it is translated, and a line each time that it runs.
/^IN:/ { size = 0; is_new = 1 }
/^0x/ { size++ }
/^Trace/ {
    if (is_new)
        sizes[$3] = size
    is_new = 0
    if ($NF == "mark_here")
        marks++
    else if (marks % 2)
        counts[(marks - 1) / 2] += sizes[$3]
}
END {
    print "| instructions for each frame, on 64-bit ARM | zita-32 | standard | times as few |\n|---|--:|--:|--:|"
    for (n = 0; (getline < ROWS) > 0; n += 2) {
        zita = counts[n] / $3
        ours = counts[n + 1] / $4
        printf "| %s to 48 kHz, %d channels | %.0f | %.0f | %.1f |\n", $1, $2, zita, ours, zita / ours
    }
    exit !n
}
