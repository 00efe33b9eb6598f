#!/usr/bin/env bash
# with_slurm.sh COMMAND...: run a command beside a private Slurm of one node.
#
# The daemons live in namespaces of their own. They see no network but loopback, leave the machine's /etc/slurm and
# host name alone, and end with the command.
set -euo pipefail

if [[ ${1:-} != --inside ]]; then
    for tool in slurmctld slurmd munged ip unshare; do
        if [[ $EUID != 0 ]] || ! command -v "$tool" > /dev/null; then
            echo "$0: needs root, and: apt-get install --no-install-recommends slurm-wlm munge iproute2" >&2
            exit 2
        fi
    done
    state=$(mktemp --directory)
    trap 'rm -rf "$state"' EXIT
    unshare --net --uts --mount --pid --fork --kill-child --mount-proc "$0" --inside "$state" "$@"
    exit
fi

state=$2
shift 2
chmod 755 "$state"
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # Slurm resolves no IPv4 address while 127.0.0.1 is the only one

cat > "$state/slurm.conf" << CONF
ClusterName=knotwise
SlurmUser=root
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/controller.pid
SlurmdPidFile=$state/node.pid
SlurmctldLogFile=$state/controller.log
SlurmdLogFile=$state/node.log
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
ReturnToService=2
MinJobAge=7200
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=main Nodes=localhost Default=YES State=UP
CONF
mount --bind "$state" /etc/slurm # Snakemake hides SLURM_CONF from srun

mungekey --create --keyfile "$state/munge.key"
munged --key-file "$state/munge.key" --socket "$state/munge.socket" --pid-file "$state/munge.pid" \
    --log-file "$state/munge.log" --seed-file "$state/munge.seed"
slurmctld
slurmd -N localhost
for _ in {1..60}; do
    if [[ $(sinfo --noheader --format %T) == idle ]]; then
        "$@"
        exit
    fi
    sleep 0.5
done
tail "$state"/*.log >&2
echo "$0: the node did not come up" >&2
exit 1
