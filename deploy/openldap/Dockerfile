FROM debian:bookworm-slim
RUN apt-get update \
  && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends slapd ldap-utils \
  && rm -rf /var/lib/apt/lists/* \
  && install -d -o openldap -g openldap /srv/ldap
COPY deploy/openldap/slapd.conf deploy/openldap/start.sh deploy/schema/authz-graph.schema \
  sample/company.ldif /etc/authz-graph/
USER openldap
EXPOSE 1389
CMD ["sh", "/etc/authz-graph/start.sh"]
