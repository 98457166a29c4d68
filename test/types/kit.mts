// What the type cases share.
import { type Context, HttpError, pass } from "ratpack-ts";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
export declare function exactly<Expected>(): <Actual>(
  value: Actual,
  ...proof: Same<Actual, Expected> extends true ? [] : [never]
) => void;

export type Account = { email: string; admin: boolean };
export declare const account: Account;
export declare const coin: boolean;

/** A body of a class of its own, which is sent with a 2xx status. */
export declare class Page {
  private text: string;
  toJSON(): string;
}

export const logIn = async ({ req }: Context) => (req.header("cookie") ? pass({ account }) : new HttpError(401));
export const profile = ({ state }: Context<{ state: { account: Account } }>) => state.account;
export const needsId = ({ params }: Context<{ params: { id: string } }>) => params.id;
