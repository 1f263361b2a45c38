# The gateway on an OpenLDAP that starts with the sample company. For a trial: the link between
# the two has no TLS, and the gateway binds as the database's root.
name: authz-graph

services:
  gateway:
    build: { context: .., dockerfile: deploy/Dockerfile }
    depends_on:
      openldap: { condition: service_healthy }
    environment:
      LDAP_URL: ldap://openldap:1389
      LDAP_BIND_DN: cn=gateway,dc=example,dc=com
      LDAP_BIND_PASSWORD: ${LDAP_BIND_PASSWORD:?choose a password for the directory}
      AUTH_TOKENS: '[{"user": "admin", "token": "${ADMIN_TOKEN:?choose a token for admin}"}]'
    ports: ['127.0.0.1:4000:4000']
    read_only: true
    cap_drop: [ALL]
    restart: unless-stopped
    stop_grace_period: 40s

  openldap:
    build: { context: .., dockerfile: deploy/openldap/Dockerfile }
    environment:
      LDAP_BIND_PASSWORD: ${LDAP_BIND_PASSWORD:?choose a password for the directory}
    volumes: ['directory:/srv/ldap']
    # slapd allocates memory for every descriptor that it may open.
    ulimits: { nofile: 4096 }
    cap_drop: [ALL]
    restart: unless-stopped
    healthcheck:
      test: [CMD, ldapwhoami, -x, -H, 'ldap://127.0.0.1:1389']
      interval: 2s
      retries: 30

volumes:
  directory:
