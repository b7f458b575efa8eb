export const percent = (fraction) => `${Math.round(fraction * 100)} %`;
