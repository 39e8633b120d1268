/** Gives a place back. Calling it again does nothing. */
export type Release = () => void;

/** Dropbear allows five logins in progress from one address, and other clients need some. */
const LOGINS_PER_ADDRESS = 3;
const HANDSHAKES = 32;
/** After this long a handshake is waiting for its server, not for us, and makes room. */
const HANDSHAKE_LEASE_MS = 1000;
const DIALS_PER_TURN = 4;

/** Decides when each login may take its next step. */
export class Pacer {
  readonly #addresses = new Map<string, Gate>();
  readonly #handshakes = new Gate(HANDSHAKES);
  readonly #dials = new Gate(DIALS_PER_TURN);

  /** A place among the logins in progress on one server. */
  async enter(address: string): Promise<Release> {
    const gate = this.#addresses.get(address) ?? new Gate(LOGINS_PER_ADDRESS);
    this.#addresses.set(address, gate);
    const release = await gate.enter();
    return () => {
      release();
      if (gate.empty && this.#addresses.get(address) === gate) this.#addresses.delete(address);
    };
  }

  /** Lets a few sockets open per turn of the event loop, and none while servers that have answered wait for us. */
  async dial(): Promise<void> {
    const release = await this.#dials.enter();
    (await this.#handshakes.enter())();
    setImmediate(release);
  }

  /** A place among all handshakes. Only a server that has spoken asks for one, so dead hosts hold none. */
  async handshake(): Promise<Release> {
    const release = await this.#handshakes.enter();
    const lease = setTimeout(release, HANDSHAKE_LEASE_MS);
    return () => {
      clearTimeout(lease);
      release();
    };
  }
}

/** Admits a fixed number at once, in order of arrival. */
class Gate {
  readonly #size: number;
  readonly #waiting: (() => void)[] = [];
  #inside = 0;

  constructor(size: number) {
    this.#size = size;
  }

  get empty(): boolean {
    return this.#inside === 0;
  }

  async enter(): Promise<Release> {
    if (this.#inside < this.#size) this.#inside++;
    else await new Promise<void>((admit) => this.#waiting.push(admit));
    let released = false;
    return () => {
      if (released) return;
      released = true;
      const next = this.#waiting.shift();
      if (next) next();
      else this.#inside--;
    };
  }
}
