import { Fault, type Handlers } from "dsshost";
import { checkFinite, withErrorContext, refusal } from "../checks.js";
import type { Body } from "../physics/body.js";
import type { Joint } from "../physics/joint.js";
import type { Hit, QueryFilter } from "../physics/queries.js";
import type { Entity } from "../world/entity.js";
import { unlink } from "../world/links.js";
import { replaceEntity } from "../world/replacement.js";
import { savedEntity } from "../world/saving.js";
import type { SimulationEngine } from "./contract.js";
import { frameOf, geometryOf } from "./snapshot.js";
import { replaceEntities } from "./replace.js";
import { checkSettings, MAX_BURST_MS, type Simulation } from "./simulation.js";
import { resolveHandle } from "./world-handles.js";

function simulated(simulation: Simulation, name: string): Entity {
  const entity = simulation.entity(name);
  if (!entity.isSimulated) throw new Fault("OperationFailed", `${entity.title} is not simulated: ${entity.error}`);
  return entity;
}

function movable(entity: Entity, ...motions: Body["motion"][]): Body {
  const { body, title } = entity;
  if (body && motions.includes(body.motion)) return body;
  throw refusal(
    `${title} ${body ? `is ${body.motion}` : "has no body"}, and only a ${motions.join(" or ")} body can take that`,
  );
}

function jointOf(entity: Entity, name: string): Joint {
  const joint = entity.joints.find((each) => each.name === name);
  if (joint) return joint;
  const others = entity.joints.map((each) => `"${each.name}"`).join(", ") || "none";
  throw new Fault("UnknownEntry", `${entity.title} has no joint "${name}". It has ${others}`);
}

function checkVectors(entity: Entity, vectors: object): void {
  withErrorContext(entity.title, () => Object.entries(vectors).forEach(([name, value]) => checkFinite(name, value)));
}

const filterOf = (simulation: Simulation, { Ignore, Groups }: { Ignore?: string; Groups: number }): QueryFilter => ({
  ignore: Ignore === undefined ? undefined : simulation.entity(Ignore),
  groups: Groups,
});

const hitOf = ({ shape, distance, point, normal }: Hit) => ({
  Name: shape.entity.name,
  Shape: shape.name,
  Distance: distance,
  Point: point,
  Normal: normal,
});

const parentOf = (simulation: Simulation, name: string | undefined) => (name ? simulated(simulation, name) : undefined);

export const handlers: Handlers<typeof SimulationEngine, Record<never, never>, Simulation> = {
  replace(self, { SerializedEntities, ...settings }) {
    checkSettings(settings);
    replaceEntities(self.locals.world, SerializedEntities);
    self.state = { ...settings, SerializedEntities: [] };
    self.locals.apply(self);
  },
  configure(self, changes) {
    const state = { ...self.state, ...changes };
    checkSettings(state);
    self.state = state;
    self.locals.apply(self);
  },
  async step(self, { Steps }) {
    for (let taken = 0, since = self.elapsed(); taken < Steps; taken++) {
      self.locals.world.step();
      if (self.elapsed() - since < MAX_BURST_MS) continue;
      await self.sleep(0);
      self.signal.throwIfAborted();
      since = self.elapsed();
    }
  },
  updateCameraView(self, view) {
    checkFinite("CameraView", view);
    self.state.CameraPosition = view.EyePosition;
    self.state.CameraLookAt = view.LookAtPoint;
  },
  saveScene: (self) => self.defer(self.saveState().then(() => ({ File: self.files.state ?? "" }))),
  queryStatus({ locals: { world } }) {
    const { space, index, clock } = world;
    const Problems = [...world.entities].flatMap(({ name: Name, error, warning }) => {
      const Reason = error ?? warning;
      return Reason === undefined ? [] : { Name, Severity: error ? ("error" as const) : ("warning" as const), Reason };
    });
    const counts = { Entities: index.all.size, Bodies: space.bodies.size, Joints: space.joints.size };
    return { Time: clock.time, Steps: clock.steps, ...counts, Memory: space.memoryUsed, Problems };
  },

  insertEntity: {
    notify: false,
    run({ locals }, { Entity, Parent }) {
      locals.world.add({ specs: [{ ...Entity, ChildCount: 0 }], parent: parentOf(locals, Parent) });
    },
  },
  insertEntities: {
    notify: false,
    run: ({ locals }, { Entities, Parent }) =>
      void locals.world.add({ specs: Entities, parent: parentOf(locals, Parent) }),
  },
  updateEntity: {
    notify: false,
    run: ({ locals }, { Entity }) => replaceEntity(locals.entity(Entity.State.Name), Entity),
  },
  deleteEntity: { notify: false, run: ({ locals }, { Name }) => locals.world.delete(locals.entity(Name)) },
  queryEntity({ locals }, { Name }) {
    const entity = locals.entity(Name);
    return {
      Entity: savedEntity(entity),
      WorldPose: entity.pose,
      Parent: entity.parent?.name,
      Children: entity.children.map(({ name }) => name),
      Joints: entity.joints.map((joint) => ({
        Name: joint.name,
        Kind: joint.kind,
        Position: joint.position,
        Speed: joint.speed,
        Force: joint.force,
        Torque: joint.torque,
        IsBroken: joint.isBroken,
      })),
      Error: entity.error,
      Warning: entity.warning,
    };
  },

  setPose: ({ locals }, { Name, Pose }) => simulated(locals, Name).setPose(Pose),
  setVelocity({ locals }, { Name, Velocity, AngularVelocity }) {
    const entity = simulated(locals, Name);
    movable(entity, "dynamic", "kinematic");
    entity.setVelocity(Velocity, AngularVelocity);
  },
  applyForce({ locals }, { Name, Duration, ...vectors }) {
    const entity = simulated(locals, Name);
    const body = movable(entity, "dynamic");
    checkVectors(entity, vectors);
    let left = Duration;
    const pushing = entity.scope!.beforeStep((seconds) => {
      body.applyForce(vectors.Force, vectors.Point);
      body.applyTorque(vectors.Torque);
      if ((left -= seconds) < seconds / 2) pushing.cancel();
    });
  },
  applyImpulse({ locals }, { Name, ...vectors }) {
    const entity = simulated(locals, Name);
    const body = movable(entity, "dynamic");
    checkVectors(entity, vectors);
    body.applyImpulse(vectors.Impulse, vectors.Point);
    body.applyAngularImpulse(vectors.AngularImpulse);
  },

  insertJoint: ({ locals }, { Name, Joint }) => void locals.world.join(simulated(locals, Name), Joint),
  deleteJoint({ locals }, { Name, Joint }) {
    const entity = simulated(locals, Name);
    const doomed = jointOf(entity, Joint);
    if (entity.own.joints.includes(doomed)) throw refusal(`${entity.title}: joint "${Joint}" is part of its type`);
    unlink(entity, ({ joint }) => joint === doomed);
  },
  configureJoint({ locals }, { Name, Joint, ...changes }) {
    const entity = simulated(locals, Name);
    const joint = jointOf(entity, Joint);
    withErrorContext(entity.title, () => joint.configure(changes));
  },
  driveJoint({ locals }, { Name, Joint, Motor, Targets }) {
    const entity = simulated(locals, Name);
    const joint = jointOf(entity, Joint);
    withErrorContext(entity.title, () => {
      if (Motor && Targets) throw refusal("Give a Motor or Targets, not both");
      return Targets ? joint.setTargets(Targets) : joint.setMotor(Motor);
    });
  },

  castRay({ locals }, request) {
    const hit = locals.world.castRay(request.Origin, request.Direction, request.Range, filterOf(locals, request));
    return { Hit: hit && hitOf(hit) };
  },
  castShape({ locals }, { Shape, Pose, Direction, Range, ...filter }) {
    const hit = locals.world.castShape(Shape, Pose, Direction, Range, filterOf(locals, filter));
    return { Hit: hit && hitOf(hit) };
  },
  overlap: ({ locals }, { Shape, Pose, ...filter }) => ({
    Hits: locals.world.overlap(Shape, Pose, filterOf(locals, filter)).map(hitOf),
  }),

  queryGeometry: ({ locals }, { Since }) => geometryOf(locals.world, Since),
  queryFrame: ({ locals, state }, { Contacts }) => ({
    ...frameOf(locals.world, Contacts),
    Pause: state.Pause,
    TimeScale: state.TimeScale,
    Camera: {
      EyePosition: state.CameraPosition,
      LookAtPoint: state.CameraLookAt,
      FieldOfView: state.CameraFieldOfView,
    },
  }),
  attach: ({ locals }, { Ticket }) => resolveHandle(Ticket, locals.world),
};
