import { Fault, service, type ValueOf } from "dsshost";
import { bindEntity, enginePartner, type Binding } from "../binding.js";
import { vec } from "../math.js";
import { SimulatedLaser } from "./contracts.js";
import { Laser, type Scan } from "./laser.js";
import { measured, refuseChange } from "./readings.js";

type Sweep = ValueOf<NonNullable<(typeof SimulatedLaser)["operations"]["querySweep"]["response"]>>;

const HIT_COLOR = { X: 1, Y: 0.15, Z: 0.1, W: 1 };
/** Hits are drawn this many metres short, since a point right on a surface would be half hidden. */
const STAND_OFF = 0.005;

const hitsOf = ({ origin, directions, distances }: Scan) =>
  distances.flatMap((distance, ray) =>
    distance === Infinity ? [] : vec.add(origin, vec.scale(directions[ray]!, distance - STAND_OFF)),
  );

export default service(SimulatedLaser, {
  path: "/simulatedlrf",
  multiple: true,
  partners: { Engine: enginePartner },
  locals: (): { scanNow?: Binding<() => void>; sweep?: Sweep } => ({}),
  async start(self) {
    Object.assign(self.state, {
      Description: `The simulated laser "${self.entity}"`,
      LinkState: "Waiting for its entity",
    });
    self.state.Units = "Millimeters";
    self.locals.scanNow = await bindEntity(self, { type: Laser }, ({ device: scanner, scope, run }) => {
      const { StartAngle, EndAngle, AngleIncrement, ScanInterval, Range } = scanner.sweep;
      let latest: Scan;
      const scanNow = (): void => {
        const { distances, origin: Position, orientation: Orientation } = (latest = scanner.scan());
        run((self) => {
          const random = (): number => self.random();
          Object.assign(self.state, {
            DistanceMeasurements: distances.map((distance) => Math.round(1000 * measured(distance, scanner, random))),
            AngularRange: Math.round(EndAngle - StartAngle),
            AngularResolution: AngleIncrement,
            TimeStamp: self.now(),
            LinkState: "Measurement received",
          });
          const { TimeStamp } = self.state;
          self.locals.sweep = { TimeStamp, WorldPose: { Position, Orientation }, StartAngle, Range };
          self.notify();
        });
      };
      scanNow();
      scope.every(ScanInterval, scanNow);
      scope.draw("Laser", () => ({ kind: "Rays", points: [latest.origin, ...hitsOf(latest)], color: HIT_COLOR }));
      scope.onEnd(() =>
        run((self) => {
          Object.assign(self.state, { DistanceMeasurements: [], LinkState: "Waiting for its entity" });
          self.notify();
        }),
      );
      return scanNow;
    });
  },
  handlers: {
    replace: refuseChange,
    reset: (self) => self.locals.scanNow!.require()(),
    querySweep({ locals }) {
      locals.scanNow!.require();
      if (locals.sweep === undefined) throw new Fault("OperationFailed", "The laser has not scanned yet");
      return locals.sweep;
    },
  },
});
