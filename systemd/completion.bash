# Bash completion for vernierctl and vernierd.
# shellcheck shell=bash

_vernier_offer() {
    local word
    COMPREPLY=()
    while IFS= read -r word; do
        [[ $word == "$1"* ]] && COMPREPLY+=("$(printf %q "$word")")
    done
}

_vernier_values() {
    case $1 in
    quality) printf '%s\n' fast standard best ;;
    interpolator) vernierctl interpolators | awk '$2 ~ /^[0-9]+$/ && !seen[$1]++ { print $1 }' ;;
    oversampling) printf '%s\n' 1 2 4 8 16 32 ;;
    latency | total_latency) echo auto ;;
    group) echo none ;;
    mute) printf '%s\n' yes no ;;
    esac
}

# Bash splits KEY=VALUE into three words.
_vernierctl() {
    local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} i words=() socket=()
    for ((i = 1; i < COMP_CWORD; i++)); do
        case ${COMP_WORDS[i]} in
        --socket) socket=(--socket "${COMP_WORDS[++i]}") ;;
        -*) ;;
        *) words+=("${COMP_WORDS[i]}") ;;
        esac
    done
    if [[ $previous == --socket ]]; then
        compopt -o default
    elif [[ $current == -* ]]; then
        _vernier_offer "$current" < <(printf '%s\n' --socket --json --min-snr --seconds --help --version)
    elif ((${#words[@]} == 0)); then
        _vernier_offer "$current" < <(printf '%s\n' status watch metrics volume wait set add remove reload connections forget \
            record devices measure interpolators design)
    elif [[ ${words[0]} == volume && ${#words[@]} == 2 ]]; then
        _vernier_offer "$current" < <(printf '%s\n' mute unmute toggle)
    elif [[ ${words[0]} == wait && ${#words[@]} == 2 ]]; then
        _vernier_offer "$current" < <(printf '%s\n' locked sound silence)
    elif [[ ${words[0]} != set && ! ${words[*]} =~ ^(remove|forget|record|status|volume|wait)$ ]]; then
        COMPREPLY=()
    elif ((${#words[@]} == 1)); then
        _vernier_offer "$current" < <(vernierctl "${socket[@]}" status 2>/dev/null |
            sed -n -E 's/^([^ ].*): (waiting|locking|locked)(, added\*)?$/\1/p')
    elif [[ $current == = ]]; then
        _vernier_offer "" < <(_vernier_values "$previous")
    elif [[ $previous == = ]]; then
        _vernier_offer "$current" < <(_vernier_values "${COMP_WORDS[COMP_CWORD - 2]}")
    else
        _vernier_offer "$current" < <(printf '%s=\n' quality interpolator oversampling latency total_latency gain mute group \
            from_extra_latency to_extra_latency to_release_below)
        compopt -o nospace
    fi
}

complete -F _vernierctl vernierctl
complete -o default -W '--config --check --help --version' vernierd
