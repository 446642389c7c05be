#!/bin/sh
# A Slurm of one node, with its files in the folder $1. Run it in new namespaces, as the tests do:
#   unshare --net --mount --uts --pid --fork --mount-proc --kill-child sh slurm.sh FOLDER
set -eu
folder=$1
[ $$ = 1 ] || { echo "Refusing to run outside namespaces of its own." >&2; exit 1; }

hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # with 127.0.0.1 alone, Slurm's name look-ups find no IPv4
mount -t tmpfs -o mode=755 none /run
mkdir /run/munge "$folder/state" "$folder/spool"

(umask 077 && head -c 128 /dev/urandom >/run/munge/key)
munged --force --key-file /run/munge/key --log-file /run/munge/log --seed-file /run/munge/seed

cat >"$folder/slurm.conf" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=main Nodes=localhost Default=YES State=UP
CONF
export SLURM_CONF="$folder/slurm.conf"
slurmctld -D &
slurmd -D &
until [ "$(sinfo --noheader --format %T 2>/dev/null)" = idle ]; do sleep 0.2; done
echo "Slurm is ready."
wait
