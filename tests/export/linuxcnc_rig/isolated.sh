#!/bin/bash
# Run LinuxCNC in the folder $1. Call it as root, in fresh mount, PID, IPC and network namespaces:
# the launcher ends processes by name, and its port, shared memory and lock file are fixed.
set -eu
umask 022
modules=/usr/lib/linuxcnc/modules
cd "$1"
for source in *.comp; do
    [ -e "$source" ] || continue
    # Modules load from one folder. Cover it with a copy, so that nothing stays installed.
    cp -a "$modules" modules
    mount --bind modules "$modules"
    halcompile --install "$source"
done
chown -R nobody:nogroup .
mount --bind . /tmp
cd /tmp
# LinuxCNC refuses root. --no-new-privs also keeps its setuid rtapi_app unprivileged.
setpriv --reuid=nobody --regid=nogroup --clear-groups --no-new-privs env HOME=/tmp linuxcnc -r machine.ini
