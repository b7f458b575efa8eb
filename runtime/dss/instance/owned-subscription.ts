/** A service's subscriptions. They end with the incarnation, however they are read. */
import type { Cancellable } from "../../ccr/clock.js";
import type { NotificationMeta, Reader, SubscriptionInfo } from "../call/notifications.js";
import { GAP } from "../call/subscription.js";
import type { Feed } from "../call/target.js";
import type { Fault } from "../contract/fault.js";
import type { Incarnation } from "./incarnation.js";
import type { Instance } from "./instance.js";

type Open<T> = (reader: Reader<T>) => Feed;

/** How often a dropped partner on another node is looked for. */
const RESUBSCRIBE_MS = 1000;

const NO_FEED: Feed = { resume() {}, close() {} };

let isObserving = false;

/** Marks the subscriptions that `subscribe` opens as those of `self.observe`, even through an rxjs pipeline. */
export function followingPartners<Result>(subscribe: () => Result): Result {
  const outer = isObserving;
  isObserving = true;
  try {
    return subscribe();
  } finally {
    isObserving = outer;
  }
}

/** A subscription that outlasts its partner: when the partner is created again, the reader gets a gap and a snapshot. */
class PartnerFeed<T> implements Feed, Reader<T> {
  private feed: Feed;
  private isAway = false;
  private wait: Cancellable | undefined = undefined;
  /** The snapshot that waits while the reader handles its gap. */
  private held: [T, NotificationMeta] | undefined = undefined;

  constructor(
    private readonly instance: Instance,
    private readonly uri: string,
    private readonly reader: Reader<T>,
    private readonly open: Open<T>,
    private readonly onDrop: () => void,
  ) {
    this.feed = open(this);
  }

  next(notification: T, from: NotificationMeta): boolean {
    if (this.isAway) {
      this.isAway = false;
      const gap = { op: "gap", body: { Missed: 0 }, seq: (notification as { seq: number }).seq } as T;
      const { feed } = this;
      if (!this.reader.next(gap, { ...from, shape: GAP }) || this.feed !== feed) {
        if (this.feed === feed) this.held = [notification, from];
        return false;
      }
    }
    return this.reader.next(notification, from);
  }

  end(fault?: Fault): void {
    const isGone = fault === undefined || (this.isAway && fault.subcode === "DestinationUnreachable");
    if (!isGone || this.instance.runtime.closing) return this.reader.end(this.isAway && isGone ? undefined : fault);
    if (!this.isAway) this.onDrop();
    this.isAway = true;
    this.wait = this.whenBack(() => (this.feed = this.open(this)));
  }

  resume(): void {
    if (this.held === undefined) return this.feed.resume();
    queueMicrotask(() => {
      const { held } = this;
      this.held = undefined;
      if (held !== undefined && this.reader.next(...held)) this.feed.resume();
    });
  }

  close(): void {
    const { feed } = this;
    this.held = undefined;
    this.feed = NO_FEED;
    this.wait?.cancel();
    feed.close();
  }

  private whenBack(subscribe: () => void): Cancellable {
    const { runtime } = this.instance;
    const path = runtime.localPath(this.uri);
    if (path === undefined) return runtime.clock.setTimer(RESUBSCRIBE_MS, subscribe);
    let isWaiting = true;
    const cancel = (): void => {
      isWaiting = false;
      unwatch();
    };
    // The registry calls its watchers before the new service has queued its start.
    const look = (): void =>
      queueMicrotask(() => {
        if (!isWaiting || runtime.registry.at(path)?.instance.isStopping !== false) return;
        cancel();
        subscribe();
      });
    const unwatch = runtime.registry.watch(path, look);
    look();
    return { cancel };
  }
}

/** Returns an `open` that deals with the drop of a declared partner. Other subscriptions are left as they are. */
function watchingPartner<T>(instance: Instance, { target, options }: SubscriptionInfo, open: Open<T>): Open<T> {
  const name = [...(instance.partners ?? [])].find(([, partner]) => partner === target)?.[0];
  if (name === undefined || options.count !== undefined || !instance.environment.resubscribes) return open;
  const warn = (consequence: string): void => {
    if (instance.runtime.closing || instance.isStopping) return;
    instance.log.warning(`The partner ${name} (${target.uri}) was dropped. ${consequence}`);
  };
  if (isObserving) {
    const onDrop = (): void => warn("The subscription resumes when a service is there again.");
    return (reader) => new PartnerFeed(instance, target.uri, reader, open, onDrop);
  }
  return (reader) =>
    open({
      next: (notification, from) => reader.next(notification, from),
      end(fault) {
        if (fault === undefined) warn("The subscription has ended; one made with self.observe would resume.");
        reader.end(fault);
      },
    });
}

export function openOwned<T>(incarnation: Incarnation, info: SubscriptionInfo, reader: Reader<T>, open: Open<T>): Feed {
  const { instance } = incarnation;
  if (!instance.runtime.isScoped) return instance.events.followSubscription(instance, info, reader, open);
  const cancelReader = (): void => (reader.cancel === undefined ? reader.end() : reader.cancel(incarnation.ended!));
  if (incarnation.ended !== undefined) {
    if (incarnation.mayRefuse()) queueMicrotask(cancelReader);
    return NO_FEED;
  }
  let isOpen = true;
  const release = (): void => {
    isOpen = false;
    handle.cancel();
  };
  const owned: Reader<T> = {
    next: (notification, from) => reader.next(notification, from),
    end: (fault) => (release(), reader.end(fault)),
  };
  const feed = instance.events.followSubscription(instance, info, owned, watchingPartner(instance, info, open));
  const handle = incarnation.own({ cancel: () => void (isOpen && (feed.close(), cancelReader())) });
  return { resume: () => feed.resume(), close: () => (release(), feed.close()) };
}
