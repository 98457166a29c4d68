// What the command and the app's process say to each other. The command asks, and gets one reply to each question.
import type { Ignore } from "../../compare/ignore.js";
import type { RowChange } from "../app/row-changes.js";
import type { Changes, Tables } from "../stores/store.js";

export interface Questions {
  setUp(setUp: SetUp): Promise<Ready>;
  /** Gets ready for the next request. */
  prepare(conditions: Conditions): Promise<void>;
  /** Waits until that request's work is over. */
  observe(wantsRows: boolean): Promise<Observed>;
  ping(nothing: undefined): Promise<void>;
  takeCoverage(nothing: undefined): Promise<Coverage>;
  review(nothing: undefined): Promise<Map<string, string[]>>;
  /** Has it put these rows back, and remove this file, if the command is killed. */
  keep(found: { rows: Tables; file: string } | undefined): Promise<void>;
  restore(rows: Tables): Promise<void>;
}

export interface Question {
  readonly id: number;
  readonly kind: keyof Questions;
  readonly argument: unknown;
}

export type Reply = { readonly id: number } & ({ readonly value: unknown } | { readonly failure: string });

export type Side = "old" | "new";

export interface SetUp {
  readonly file: string;
  readonly side: Side;
  readonly allowedHosts: readonly string[];
}

export interface Ready {
  readonly port: number;
  readonly hasMigration: boolean;
  /** How many rows `state` has, if there is one. */
  readonly stateSize: number | undefined;
  /** The place of each store, by its label. */
  readonly stores: ReadonlyMap<string, string | undefined>;
  /** As `setUp` left them. `undefined` if there is no store. */
  readonly rows: Tables | undefined;
  /** Those of the migration that are not live, and those that are. With none, those of a ratpack app. */
  readonly routes: readonly string[];
  readonly liveRoutes: readonly string[];
  /** All of those, and the old app's. */
  readonly knownRoutes: readonly string[];
  readonly ignore: Ignore;
  readonly timeout: number;
}

/** What one request runs under. */
export interface Conditions {
  /** The routes to make live. Every other that was not live to begin with is off. */
  readonly live: readonly string[];
  readonly client: Client;
  /** The clock stands at this time. By default it is the real one. */
  readonly time?: number | undefined;
  /** Milliseconds that are added to either. */
  readonly ahead?: number;
  readonly chance?: Chance | undefined;
  readonly fault?: Fault | undefined;
  /** For the first of a request that is sent twice, so that the second meets a debounce or a cooldown. */
  readonly leavesTimers?: boolean;
  /** Without it, the rows stay as the last request left them. */
  readonly rows?: RowsWanted | undefined;
}

export interface Client {
  readonly address?: string | undefined;
  readonly isHttps?: boolean;
}

export interface Chance {
  readonly seed: string;
  /** Streams that are to give other numbers than the seed alone would. */
  readonly varied?: { readonly streams: readonly string[]; readonly by: number } | undefined;
}

/** The `nth` call of a write or a stub, such as `insert orders`. */
export interface Fault {
  readonly name: string;
  readonly nth: number;
}

/** A snapshot, whole or as changes to the last one, and rows to lay over it for this request alone. */
export interface RowsWanted {
  readonly whole?: Tables;
  readonly changes?: Changes;
  readonly extra?: Changes | undefined;
}

export interface Observed {
  /** The migration's route that the request came to, or without a migration, the ratpack route that answered. */
  readonly route?: string | undefined;
  /** Whether that route gave the answer. */
  readonly isAnsweredByNew: boolean;
  /** Every ratpack route that it went through, and those whose last link it came to. */
  readonly entered: readonly string[];
  readonly handled: readonly string[];
  readonly session?: object | undefined;
  /** For each table or list that has changed. */
  readonly state: Readonly<Record<string, RowChange>>;
  readonly stubCalls: Readonly<Record<string, unknown[]>>;
  /** The hosts that the app was kept from. */
  readonly blocked: readonly string[];
  /** An error that nothing caught, which would have ended the process. */
  readonly crash?: string | undefined;
  /** The names of the writes and stubs that were called, and whether one was made to fail. */
  readonly writes: readonly string[];
  readonly hasMetFault: boolean;
  readonly queries: number;
  /** How often each stream of random numbers was drawn from. */
  readonly draws: ReadonlyMap<string, number>;
  readonly hasOpenTransaction: boolean;
  /** Only if they were asked for. */
  readonly rows?: WrittenRows | undefined;
}

export interface WrittenRows {
  readonly changes: Changes;
  /** Values for their columns, of which the first was written. */
  readonly columns: ReadonlyMap<string, readonly unknown[]>;
  /** For each table whose rows were changed or removed, made-up rows like those. There are none if it has other rows. */
  readonly madeUp: ReadonlyMap<string, readonly Changes[]>;
}

/** A part of a function that did not run. The offsets are in the script, and the line is in its source. */
export interface Gap {
  readonly start: number;
  readonly end: number;
  readonly file: string;
  readonly line: number;
}

/** The functions that ran, each with its gaps. */
export type Coverage = Map<string, Gap[]>;
