import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Euler, MathUtils, Quaternion } from "three";
import { plainTurn, plainVector, type PartPose } from "./part-poses.js";
import type { Session } from "./session.js";
import { Icon } from "./toolbar.js";
import type { Entity } from "./types.js";

const FIELDS = ["X", "Y", "Z", "Heading", "Pitch", "Roll"] as const;
type Field = (typeof FIELDS)[number];
type PoseFields = Record<Field, number>;

const isAngle = (field: Field): boolean => field.length > 1;
/** Adding 0 turns -0 into 0. */
const shown = (field: Field, value: number): string => {
  const digits = isAngle(field) ? 1 : 3;
  return (Number(value.toFixed(digits)) + 0).toFixed(digits);
};

function poseFieldsOf({ position, turn }: PartPose): PoseFields {
  const { x, y, z } = new Euler().setFromQuaternion(turn, "YXZ");
  const degrees = MathUtils.radToDeg;
  return { ...plainVector(position), Heading: degrees(y), Pitch: degrees(x), Roll: degrees(z) };
}

async function put({ engine }: Session, { Name, Motion }: Entity, figures: PoseFields): Promise<void> {
  const { X, Y, Z, Heading, Pitch, Roll } = figures;
  const radians = MathUtils.degToRad;
  const turn = new Quaternion().setFromEuler(new Euler(radians(Pitch), radians(Heading), radians(Roll), "YXZ"));
  await Promise.all([
    engine.setPose({ Name, Pose: { Position: { X, Y, Z }, Orientation: plainTurn(turn) } }),
    Motion === "dynamic" && engine.setVelocity({ Name, Velocity: {}, AngularVelocity: {} }),
  ]);
}

/** The form's fields track the entity, except those that the user has edited. */
function PoseForm({ session, entity, place }: { session: Session; entity: Entity; place: PartPose }): VNode {
  const [typed, setTyped] = useState<Partial<Record<Field, string>>>({});
  const [focused, setFocused] = useState<{ field: Field; text: string }>();
  const figures = poseFieldsOf(place);
  const isEdited = Object.keys(typed).length > 0;
  function onSubmit(event: Event): void {
    event.preventDefault();
    const changes = Object.fromEntries(Object.entries(typed).map(([field, text]) => [field, Number(text)]));
    session.attempt(put(session, entity, { ...poseFieldsOf(place), ...changes }));
    setFocused(focused && { ...focused, text: typed[focused.field] ?? focused.text });
    setTyped({});
  }
  const textOf = (field: Field): string =>
    typed[field] ?? (focused?.field === field ? focused.text : shown(field, figures[field]));
  return (
    <form class="pose" onSubmit={onSubmit}>
      {FIELDS.map((field) => (
        <label key={field}>
          <span class="muted">
            {field}, {isAngle(field) ? "°" : "m"}
          </span>
          {session.isOperator ? (
            <input
              type="number"
              step="any"
              required
              aria-label={field}
              value={textOf(field)}
              onFocus={() => setFocused({ field, text: textOf(field) })}
              onBlur={() => setFocused(undefined)}
              onInput={(event) => setTyped({ ...typed, [field]: event.currentTarget.value })}
            />
          ) : (
            <span>{textOf(field)}</span>
          )}
        </label>
      ))}
      {isEdited && (
        <div class="row">
          <button class="primary">Move</button>
          <button type="button" onClick={() => setTyped({})}>
            Cancel
          </button>
        </div>
      )}
    </form>
  );
}

export function Inspector({ session, entity }: { session: Session; entity: Entity }): VNode {
  const { Name, Type, Motion, Error, Warning, Services } = entity;
  const place = Error === undefined ? session.poses.of(entity) : undefined;
  return (
    <section class="entity-details" aria-label="Selected entity">
      <div class="row">
        <h2 class="grow clipped" title={Name}>
          {Name}
        </h2>
        <button class="quiet" aria-label="Deselect" title="Deselect" onClick={() => session.select(undefined)}>
          <Icon name="close" />
        </button>
      </div>
      <p class="muted">{Motion === "none" ? Type : `${Type}, ${Motion}`}</p>
      {Error && <p class="notice bad">{Error}</p>}
      {Warning && <p class="notice warn">{Warning}</p>}
      {place && <PoseForm key={Name} {...{ session, entity, place }} />}
      {Services.map((path) => (
        <a key={path} class="path clipped" href={path}>
          {path}
        </a>
      ))}
      {place && session.isOperator && (
        <p class="muted">
          {session.mayDrag(entity) ? "Drag it to move it, with Shift to lift it." : "Pause to drag it."}
        </p>
      )}
    </section>
  );
}
