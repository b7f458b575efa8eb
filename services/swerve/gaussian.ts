/** Turns a uniform generator into a standard normal one, by the Box-Muller transform. */
export const gaussianFrom = (random: () => number) => (): number =>
  Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
