import SchemaBuilder, { type ArgumentRef, type ObjectRef } from '@pothos/core';
import type { Context } from './context.ts';

interface OwnTypes {
  Context: Context;
  DefaultFieldNullability: false;
  Scalars: {
    ID: { Input: string; Output: string };
    /** In milliseconds since the epoch. */
    DateTime: { Input: number; Output: number };
    JSON: { Input: never; Output: unknown };
  };
}

export type Types = PothosSchemaTypes.ExtendDefaultTypes<OwnTypes>;
export type Ref<T> = ObjectRef<Types, T>;
export type Arg<T> = ArgumentRef<Types, T>;

export const builder: PothosSchemaTypes.SchemaBuilder<Types> = new SchemaBuilder<OwnTypes>({
  defaultFieldNullability: false,
});
