#!/bin/sh
# Loads the sample company into an empty volume, and serves it.
set -eu
umask 077
config=/etc/authz-graph/slapd.conf

hash=$(printf %s "$LDAP_BIND_PASSWORD" | slappasswd -T /dev/stdin)
echo "rootpw $hash" >/srv/ldap/rootpw.conf
if [ ! -e /srv/ldap/data.mdb ]; then
  # slapadd takes no version line.
  grep -v '^version:' /etc/authz-graph/company.ldif | slapadd -q -w -f "$config"
fi
exec slapd -d none -f "$config" -h ldap://:1389
