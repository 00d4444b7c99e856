#!/bin/sh
# Run perthoed with the container's arguments; the commands that solve run on $RANKS ranks.
case "${1:-}" in
select | evaluate | infer | reproduce)
    case " $* " in
    *" --help "* | *" -h "*) ;;
    *) exec mpirun -n "${RANKS:-2}" perthoed "$@" ;;
    esac
    ;;
esac
exec perthoed "$@"
