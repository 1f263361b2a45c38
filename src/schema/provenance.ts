import type { Provenance } from '../graph/provenance.ts';
import { isStale, type Freshness } from '../model/sources.ts';
import { type SubjectType } from '../model/origin.ts';
import type { EnumRef } from '@pothos/core';
import { builder, type ObjectTypeRef, type SchemaTypes } from './builder.ts';

export const FreshnessType: ObjectTypeRef<Freshness> = builder
  .objectRef<Freshness>('Freshness')
  .implement({
    description:
      "How recently a source, such as the directory or Keycloak, confirmed that the gateway's data is current.",
    fields: (t) => ({
      source: t.exposeString('source', {
        description:
          'The source of the data: `directory`, `token`, or the name of a provider, such as Keycloak.',
      }),
      retrievedAt: t.field({
        description:
          "The last time when the source's data was known to be current. The value is the start of 1970 if the source was never read.",
        type: 'DateTime',
        resolve: ({ retrievedAt }) => retrievedAt.epochTime,
      }),
      maxAgeSeconds: t.int({
        description:
          "The number of seconds after `retrievedAt` for which the source's data counts as fresh.",
        resolve: ({ maxAge }) => Math.ceil(maxAge / 1000),
      }),
      expiresAt: t.field({
        description:
          "The time when the source's data becomes stale, unless the source confirms the data again.",
        type: 'DateTime',
        resolve: ({ retrievedAt, maxAge }) => retrievedAt.epochTime + maxAge,
      }),
      stale: t.boolean({
        description: "Whether the source's data is older than `maxAgeSeconds`.",
        resolve: isStale,
      }),
    }),
  });

export const SubjectTypeEnum: EnumRef<SchemaTypes, SubjectType> = builder.enumType('SubjectType', {
  description: 'Whether an account belongs to a person or to a program.',
  values: {
    PERSON: { value: 'person', description: 'The account belongs to a person.' },
    SERVICE: { value: 'service', description: 'The account belongs to a program.' },
  } as const,
});

export const ProvenanceType: ObjectTypeRef<Provenance> = builder
  .objectRef<Provenance>('Provenance')
  .implement({
    description: 'The source and the attribute from which a membership or a grant was read.',
    fields: (t) => ({
      source: t.exposeString('source', {
        description:
          'The source of the membership or grant: `directory`, the name of a provider such as Keycloak, or `token` for a token whose issuer is not a configured provider.',
      }),
      attribute: t.exposeString('attribute', {
        description:
          'The LDAP attribute, provider resource or token claim from which the membership or grant was read.',
      }),
      subjectType: t.expose('subjectType', {
        description:
          'Whether the user with the membership or grant is a person or a program, according to the source. Null if a group has the membership or grant.',
        type: SubjectTypeEnum,
        nullable: true,
      }),
      relation: t.exposeString('relation', {
        description:
          "The user's relation to the organization, such as `member` or `guest`. Null if the source does not report a relation.",
        nullable: true,
      }),
      composite: t.exposeString('composite', {
        description:
          'The composite role (a role that includes other roles) from which the grant comes, if any.',
        nullable: true,
      }),
      through: t.exposeString('through', {
        description:
          "The group through which the user gets the role. Set only if the source gives the role to the group's direct members, and not to members of nested groups.",
        nullable: true,
      }),
      descriptor: t.field({
        description:
          'The free-form `descriptor` value from the settings of the source, unchanged. Null if the source has no descriptor.',
        type: 'JSON',
        nullable: true,
        resolve: ({ source }, _, { sourceMetadata }) => sourceMetadata.descriptorOf(source),
      }),
      freshness: t.field({
        description: 'How recently the source of the membership or grant confirmed the data.',
        type: FreshnessType,
        resolve: ({ source, freshness }, _, { sourceMetadata }) =>
          freshness ?? sourceMetadata.freshnessOf(source),
      }),
    }),
  });
