# Merges the rows of several runs of test_setups into the worst of each figure. The first figure is
# worst when it is least, and the others when they are most.
BEGIN { FS = " *[|] *" }
!($2 in seen) { seen[$2] = 1; names[++count] = $2 }
{
    for (i = 3; i < NF; i++) {
        if (!(($2, i) in worst) || (i == 3 ? $i + 0 < worst[$2, i] + 0 : $i + 0 > worst[$2, i] + 0))
            worst[$2, i] = $i
    }
    columns = NF - 1
}
END {
    for (row = 1; row <= count; row++) {
        line = "| " names[row] " |"
        for (i = 3; i <= columns; i++)
            line = line " " worst[names[row], i] " |"
        print line
        if (row == 1)
            print "|---|--:|--:|--:|--:|--:|"
    }
}
