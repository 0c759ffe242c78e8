// What the database does for transfers, in memory: versions, one live offer a sequence number, and shares.
import { ZERO, type Exact } from "../lib/money/exact.ts";
import { footprintOf, type Footprint } from "../lib/transfers/footprint.ts";
import type { TransferState } from "../lib/transfers/state.ts";
import { statusOf } from "../lib/transfers/whereabouts.ts";

interface Row {
  readonly transfer: TransferState;
  readonly version: number;
}

/** It holds the transfers of one account. */
export class MemoryStore {
  readonly rows = new Map<string, Row>();
  private readonly shares = new Map<string, Map<string, Exact>>();

  insert(transfer: TransferState): void {
    this.rows.set(transfer.id, { transfer, version: 0 });
  }

  /** The other transfers that are unfinished, or that moved after `since`. */
  footprints(id: string, since: number): Footprint[] {
    return [...this.rows.values()]
      .map(({ transfer }) => transfer)
      .filter((other) => other.id !== id && (statusOf(other) === "pending" || other.progressedAt >= since))
      .map(footprintOf);
  }

  save(transfer: TransferState, version: number): boolean {
    const old = this.rows.get(transfer.id);
    if (old?.version !== version) return false;
    const { offer } = footprintOf(transfer);
    const isNew = offer !== undefined && offer.from !== footprintOf(old.transfer).offer?.from;
    const clashes = ({ offer: other }: Footprint): boolean =>
      other !== undefined && other.sequence === offer?.sequence && other.until > offer.from;
    if (isNew && this.footprints(transfer.id, Infinity).some(clashes)) return false;
    this.rows.set(transfer.id, { transfer, version: version + 1 });
    return true;
  }

  takeShare(id: string, entry: string, total: Exact, wanted: Exact): Exact {
    const taken = this.shares.get(entry) ?? new Map<string, Exact>();
    const left = [...taken.values()].reduce((rest, share) => rest.minus(share), total);
    const share = taken.get(id) ?? wanted.min(left).max(ZERO);
    if (share.isPositive()) this.shares.set(entry, taken.set(id, share));
    return share;
  }
}
