/** Numbers of mean 0 and deviation 1 from even ones, by Box and Muller's method. */
export const gaussianFrom = (random: () => number) => (): number =>
  Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
