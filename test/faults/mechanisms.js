// The mechanisms behind promises 1 to 6, each with the patches that take it out of the source.

const INSTANCE = "runtime/dss/instance";
const patcher = (file) => (text, replacement) => [file, text, replacement ?? ""];
const [incarnation, instance, admission, execution, persistence, taskSelf, subscription, route, health] = [
  ...["incarnation", "instance", "admission", "execution", "persistence", "task-self", "owned-subscription"],
  ...["local-route", "health"],
].map((name) => patcher(`${INSTANCE}/${name}.ts`));
const [ending, teardown, supervisor, shutdown] = ["ending", "teardown", "supervisor", "shutdown"].map((name) =>
  patcher(`${INSTANCE}/lifecycle/${name}.ts`),
);
const [link, caller, callee, peer, peerClock] = [...["link", "caller", "callee", "peer", "peer-clock"]].map((name) =>
  patcher(`runtime/link/${name}.ts`),
);
const background = patcher(`${INSTANCE}/background.ts`);
const action = patcher(`${INSTANCE}/actions/action-job.ts`);
const mailbox = patcher("runtime/dss/queue/mailbox.ts");
const watchdog = patcher("runtime/dss/call/watchdog.ts");
const starting = patcher("runtime/host/starting-requests.ts");
const survey = patcher("runtime/dss/instance/health-survey.ts");
const drive = patcher("services/robotics/drive/controller.ts");

/** Each is `[promise, name, ...patches]`. */
export const MECHANISMS = [
  [1, "An ended incarnation's requests are refused", incarnation("acting.ended === undefined ||", "true ||")],
  [1, "Its outstanding requests are cancelled", incarnation("return this.watchdog.outstandingOf(this);", "return [];")],
  [1, "Its timers end", background("return series.own(() => timer.cancel());", "return timer;")],
  [1, "Its sleeps reject", background("else reject(interruption);")],
  [1, "Its subscriptions end", subscription("void (isOpen && (feed.close(), cancelReader()))", "{}")],
  [1, "It cannot notify", taskSelf("!isSealed && instance.incarnation === this.incarnation && ")],
  [1, "It cannot save", persistence("  if (incarnation.isSealed) {", "  if (false) {")],
  [1, "`stop` gets a state of its own", ending("(ended.tasks > 0 ? last : ended).state = copyOfState(ended);", ";")],
  [1, "A `finally` can send", incarnation("if (this.isUnwinding) {", "if (false) {")],
  [1, "`stop` waits for tasks to unwind", ending("if (incarnation.tasks > 0 &&", "if (false &&")],
  [1, "A drop finishes accepted requests", teardown("(await this.finishAccepted())", "false")],
  [1, "A drop waits for deferred answers", teardown("deferred.length === 0 ||", "true ||")],
  [1, "A cancellation crosses a link", caller("this.outbox.sendAhead([KIND.cancel, id]);")],
  [1, "One-way requests outlast their link", callee("if (!call.isOneWay) this.abandon(", "this.abandon(")],
  [1, "A cancellation interrupts an action", action('call.signal.addEventListener("abort", onAbandon);')],
  [1, "An action waits for its last run", action("if (earlier.length > 0) await", "if (false) await")],

  [2, "The mailbox refuses a late request", mailbox("else if (watchdog.isLate(call)) watchdog.refuseLate(call);")],
  [2, "`HoldFor` limits the start", watchdog("call.startBy = this.dueAfter(hold - age);", ";")],
  [2, "The time on the way counts", callee("sentAt === undefined ? 0 :", "true ? 0 :")],
  [2, "The offset between steady clocks is estimated", peerClock("return here + this.offsetAt(here);", "return here;")],
  [2, "A lost link cancels its requests", callee("if (!call.isOneWay) this.abandon(", "if (false) this.abandon(")],
  [2, "Delayed requests wait for the link to catch up", callee("if (held?.isHolding &&", "if (false &&")],
  [2, "A node that stood still refuses what it had queued", callee("if (!isOneWay) call.heartbeat = this.heartbeat;")],
  [2, "A held drive command lapses", drive('this.interrupt(self, "the held command lapsed");')],

  [3, "A stop goes first in the mailbox", mailbox('else if (job.queue === "first") this.joinAtFront(call);')],
  [3, "A stop cancels commands that wait", mailbox("if (job.cancels !== undefined) this.cancelOthers(call, job);")],
  [3, "A stop goes first on a link", caller("description.first?.includes(operation.name) === true", "false")],
  [3, "So does the lookup that a `start` waits for", caller("operation === PRESENCE_LOOKUP ||")],
  [
    3,
    "A large message goes in pieces",
    patcher("runtime/link/outbox.ts")("const { pieceBytes } = this.window;", "const pieceBytes = Infinity;"),
  ],
  [3, "Little waits in the socket", link("outbox.window.enable();")],
  [3, "A stop cancels what it overtook on a link", callee("if (id < this.lastCancellingId)", "if (false)")],
  [
    3,
    "A shutdown makes devices safe at once",
    shutdown("for (const instance of instances) requestFailSafe(instance);"),
  ],
  [3, "A node that shuts down takes a stop", route(" && !wanted?.overtakes(operation)")],
  [3, "A service that drains takes a stop", admission('job?.queue === "first" ? mailbox', "false ? mailbox")],

  [4, "A failed service is retried for ever", supervisor("if (givesUp)", "if (true)")],
  [4, "A failed start is retried", patcher("runtime/host/start-retry.ts")("this.launch(retry, path);", ";")],
  [4, "A subscription follows a re-created partner", subscription("if (isObserving) {", "if (false) {")],
  [4, "A subscription outlasts its link", peer("for (const feed of this.feeds) feed.attach();")],
  [4, "A silent link is given up", link("silent: () => this.onSilence()", "silent() {}")],
  [4, "Any bytes show that a link is alive", link('if (this.state === "open") this.heartbeat?.heard();')],
  [4, "Requests made during `start` wait for the partner", starting("|| isMadeByStart(call);", ";")],
  [4, "Later requests stay behind those", starting("return this.waits.has(uri) ||", "return")],

  [5, "A failed start is recorded", instance('this.recordFailure(fault.reason, "start");', ";")],
  [5, "A restart shows", supervisor('instance.setStatus("restarting");')],
  [5, "Spent restarts show", survey('"restarting", "failed"]', '"restarting"]')],
  [5, "A held lock shows", health("blockage(instance) ??")],
  [5, "A failing save shows", health("unsaved(instance) ??")],
  [5, "A deadlock is named", watchdog("if (survivors.length > 0) resolveDeadlocks(survivors);")],
  [
    5,
    "So is one across a link",
    patcher("runtime/link/chains.ts")("if (at < 0) return;", "return;"),
    patcher("runtime/link/probes.ts")("if (isDue &&", "if (false &&"),
  ],
  [5, "Durations come from the steady clock", survey("clock.elapsed() - at", "clock.now() - at")],

  [
    6,
    "A failed handler's change is saved",
    execution("if (instance.savesOnChange) self.saving = saveAfterFailure", "if (false) saveAfterFailure"),
  ],
  [
    6,
    "A failed handler's change is announced",
    execution("instance.announcer.afterFailure(self.baseline, holdsLock);", ";"),
  ],
  [
    6,
    "An answer waits for its save",
    execution("if (self.saving === undefined || operation === undefined)", "if (true)"),
  ],
  [6, "Any string can be saved", patcher("runtime/data/xml/write.ts")("if (!needsEscapes(value))", "if (true)")],
  [
    6,
    "A broken state is blamed by field",
    patcher(`${INSTANCE}/state/broken-state.ts`)("if (shape.hasKinds(state) ||", "if (true ||"),
  ],
  [
    6,
    "A failed snapshot ends the reader, not the service",
    patcher(`${INSTANCE}/announcer.ts`)(
      "publisher.end([subscription], fault));",
      'instance.fail(instance.incarnation, "subscribe", fault));',
    ),
  ],
];
