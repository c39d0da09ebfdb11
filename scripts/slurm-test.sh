#!/bin/sh
# Runs examples/slurm/chains.sbatch on a one-node Slurm of its own, requeues a task in
# mid-chain, and compares the draws with those of a single process.
# usage, as root: slurm-test.sh PROGRAM
#
# The daemons live in new network and process namespaces: loopback is their only
# interface, and they all end with this script. The node's two GPUs are stand-ins, which
# Slurm schedules as it does real ones; the chains run on the best OpenCL device here.
set -eu
fail() {
	echo "slurm-test: $*" >&2
	exit 1
}
[ $# = 1 ] || fail "usage: $0 PROGRAM"
[ "$(id -u)" = 0 ] || fail "Slurm and the namespaces need root"
for tool in munged slurmctld slurmd sbatch ip unshare; do
	command -v $tool >/dev/null || fail "$tool is absent: run scripts/install-packages.sh slurm"
done
[ $$ = 1 ] || exec unshare --net --uts --pid --mount-proc --fork --kill-child "$0" "$@"

examples=$(cd "$(dirname "$0")/../examples" && pwd)
scratch=$(mktemp -d)
trap 'echo "slurm-test: the logs are in $scratch" >&2' EXIT
trap 'exit 130' INT TERM
chmod 755 "$scratch" # as munged asks of its socket's folder
mkdir "$scratch/bin" "$scratch/state" "$scratch/spool"
cp "$1" "$scratch/bin/lgm-gpu"
cd "$scratch"
export PATH="$scratch/bin:$PATH" SLURM_CONF="$scratch/slurm.conf"

# await WHAT COMMAND... waits for up to five minutes until the command succeeds.
await() {
	what=$1 deadline=$(($(date +%s) + 300))
	shift
	until "$@" 2>/dev/null; do
		! grep -s fatal: slurmctld.log slurmd.log || fail "a daemon did not start"
		[ "$(date +%s)" -lt $deadline ] || fail "waited in vain for $what"
		sleep 0.2
	done
}
node_is_idle() { [ "$(sinfo --noheader --format=%T)" = idle ]; }
queue_is_empty() { queue=$(squeue --noheader) && [ -z "$queue" ]; }

cat >slurm.conf <<CONF
ClusterName=lgm-test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
# A requeued task waits for cred_expire seconds.
AuthInfo=socket=$scratch/munge.socket,cred_expire=5
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
GresTypes=gpu
NodeName=localhost CPUs=2 Gres=gpu:2
PartitionName=all Nodes=ALL Default=YES State=UP
CONF
printf 'Name=gpu File=%s Flags=opencl_env\n' /dev/null /dev/zero >gres.conf
# No control group is used, and this plugin, unlike the newer one, then makes none.
echo CgroupPlugin=cgroup/v1 >cgroup.conf

hostname localhost
ip link set lo up
# The resolver gives Slurm no IPv4 answer while 127.0.0.1 is the only address.
ip address add 127.0.0.2/8 dev lo
(umask 077 && head -c 128 /dev/urandom >munge.key)
munged --foreground --socket="$scratch/munge.socket" --key-file="$scratch/munge.key" \
	--pid-file="$scratch/munged.pid" --seed-file="$scratch/munged.seed" >munged.log 2>&1 &
await munged test -S munge.socket
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D >slurmd.log 2>&1 &
await "the node" node_is_idle
listening=$(ss --no-header --listening --tcp --numeric | awk '{ print $4 }')
echo "$(sinfo --version) listens on" $listening
if echo "$listening" | grep -qv '^127\.0\.0\.1:'; then fail "a daemon is not bound to loopback"; fi

set -- --model disease-map --data "$examples/nc_sids/nc_sids.csv" --seed 1 --warmup 105 --draws 1500 --thin 2
job=$(sbatch --parsable --array=1-2 "$examples/slurm/chains.sbatch" "$@" --output array)
log=lgm-gpu-$job-2.log
await "task 2 to draw" grep -q sampling "$log"
scontrol requeue "${job}_2"
await "the array to end" queue_is_empty

[ "$(scontrol --oneliner show job "$job" | grep -c 'JobState=COMPLETED.*gres:gpu:1')" = 2 ] || fail "a task failed, or had no GPU"
resumed=$(sed -n '/interrupted/,$ s|^chain 2: \([0-9]*\)/.*|\1|p' "$log" | head -n 1)
[ "${resumed:-0}" -gt 105 ] || fail "the requeued task did not go on from a checkpoint"
lgm-gpu sample "$@" --chains 2 --device opencl --output single >single.log 2>&1
for chain in chain-1.csv chain-2.csv; do
	grep -v ' seconds (' "single/$chain" >wanted
	grep -v ' seconds (' "array/$chain" | cmp - wanted || fail "$chain differs from that of a single process"
done

scontrol shutdown
munged --stop --socket="$scratch/munge.socket"
wait
trap - EXIT
rm -rf "$scratch"
echo "Task 2 was requeued and went on from iteration $resumed. The draws equal those of a single process."
