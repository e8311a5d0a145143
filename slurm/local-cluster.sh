#!/bin/bash
# A private one-node SLURM on loopback, to try batch scripts without a cluster.
# It needs root, SLURM and MUNGE (Debian: slurm-wlm, munge), and keeps its files in FOLDER.
#
#   eval "$(slurm/local-cluster.sh start FOLDER)"    # sets SLURM_CONF
#   slurm/local-cluster.sh stop FOLDER
set -euo pipefail
PATH=$PATH:/usr/sbin:/usr/local/sbin

fail() {
    echo "$0: $*" >&2
    exit 2
}

# Runs a command until it succeeds, for at most $1 seconds.
within() {
    local deadline=$((SECONDS + $1))
    shift
    until "$@"; do
        ((SECONDS < deadline)) || return 1
        sleep 0.1
    done
}

pid_of() { cat "$folder/$1.pid" 2>/dev/null || echo none; }
# The folder in the command line tells our daemon from a process that has inherited its id.
is_running() { grep -qsaF "$folder/" "/proc/$(pid_of "$1")/cmdline"; }
is_gone() { ! is_running "$1"; }
node_is_idle() { [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]]; }
queue_is_empty() { [[ -z $(squeue --noheader 2>/dev/null) ]]; }

configure() {
    local ports
    read -ra ports < <(python3 -c '
import socket
servers = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(server.getsockname()[1] for server in servers))')
    cat >"$SLURM_CONF" <<END
# Written by local-cluster.sh
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=${ports[0]}
SlurmdPort=${ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthType=auth/munge
# A requeued job waits until its old credential has expired.
AuthInfo=socket=$folder/munge.socket,cred_expire=5
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
PlugStackConfig=$folder/plugstack.conf
# MPICH names its shared memory after the job, and trips over what a killed namesake left.
FirstJobId=$((RANDOM * 1000 + 1))
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MpiDefault=none
ReturnToService=2
KillWait=10
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(($(nproc) > 2 ? $(nproc) : 2))
PartitionName=local Nodes=localhost Default=YES MaxTime=INFINITE State=UP
END
}

start() {
    for program in munged slurmctld slurmd sbatch python3; do
        command -v $program >/dev/null || fail "$program is not installed"
    done
    is_gone slurmctld || fail "a cluster is already running in $folder"
    mkdir -p "$folder"
    [[ -z $(ls -A "$folder") ]] || grep -qs local-cluster.sh "$SLURM_CONF" ||
        fail "$folder holds other files; name a new or empty folder"
    mkdir -p "$folder/state" "$folder/spool"
    (umask 077 && head -c 128 /dev/urandom >"$folder/munge.key")
    configure
    # --force: munged otherwise wants a folder that every user can enter.
    if ! {
        munged --force --key-file="$folder/munge.key" --socket="$folder/munge.socket" \
            --pid-file="$folder/munged.pid" --log-file="$folder/munged.log" \
            --seed-file="$folder/munged.seed" --origin=127.0.0.1 &&
            slurmctld -c -f "$SLURM_CONF" && slurmd -c -N localhost -f "$SLURM_CONF"
    } </dev/null >"$folder/start.log" 2>&1 || ! within 60 node_is_idle; then
        tail -n 5 "$folder"/*.log >&2
        stop
        fail "SLURM did not start"
    fi
    printf 'export SLURM_CONF=%q\n' "$SLURM_CONF"
}

stop() {
    if is_running slurmctld; then
        scancel --partition=local || true
        within 20 queue_is_empty || true
    fi
    for daemon in slurmd slurmctld munged; do
        if is_running $daemon; then
            kill "$(pid_of $daemon)"
            within 10 is_gone $daemon || kill -KILL "$(pid_of $daemon)"
        fi
    done
}

[[ $# == 2 && ($1 == start || $1 == stop) ]] || fail "usage: start FOLDER, or stop FOLDER"
folder=$(realpath -m -- "$2")
[[ $folder =~ ^[[:alnum:]/._+-]{1,90}$ ]] ||
    fail "SLURM needs a folder of at most 90 letters, digits and /._+-"
export SLURM_CONF=$folder/slurm.conf
"$1"
