// What a run finds, as it is kept in results.json.

export interface Table {
  title: string;
  columns: string[];
  rows: (string | number)[][];
}

export interface Target {
  figure: string;
  bound: "at most" | "at least";
  limit: number;
  /** By runtime. */
  values: Record<string, number>;
}

export interface Peer {
  name: string;
  cost: number;
}

/** One workload in one figure, of which less is better. */
export interface Headline {
  workload: string;
  unit: string;
  /** By runtime. */
  ours: Record<string, number>;
  /** Each runtime's fastest way without the library. */
  own: Record<string, Peer | undefined>;
  /** The peers that are not JavaScript. */
  native: Peer[];
}

export interface Findings {
  headlines: Headline[];
  targets: Target[];
  tables: Table[];
}

export interface Results {
  machine: string;
  /** By program. */
  versions: Record<string, string>;
  workloads: Record<string, Findings>;
}
