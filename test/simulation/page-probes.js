// Runs in the page before its scripts. It counts what WebGL holds and draws, and finds colours in the picture.
/* global window, document, HTMLCanvasElement, OffscreenCanvas, WebGL2RenderingContext */
const gl = WebGL2RenderingContext.prototype;
const held = new Set();
const probes = (window.probes = { pictures: 0, calls: 0, instances: 0, held: () => held.size });

function watch(name, hear) {
  const original = gl[name];
  gl[name] = function (...args) {
    const result = original.apply(this, args);
    hear(args, result);
    return result;
  };
}

for (const kind of ["Buffer", "VertexArray", "Program", "Texture"]) {
  watch(`create${kind}`, (_, made) => held.add(made));
  watch(`delete${kind}`, ([gone]) => held.delete(gone));
}
// A picture is drawn into a framebuffer, and one more call copies it to the canvas.
watch("clear", () => {
  if (probes.context.getParameter(gl.FRAMEBUFFER_BINDING) === null) return;
  Object.assign(probes, { pictures: probes.pictures + 1, calls: 0, instances: 0 });
});
for (const name of ["drawArrays", "drawElements", "drawElementsInstanced"]) {
  watch(name, (args) => (probes.calls++, (probes.instances += args[4] ?? 0)));
}

const { getContext } = HTMLCanvasElement.prototype;
HTMLCanvasElement.prototype.getContext = function (kind, options) {
  return (probes.context = getContext.call(this, kind, { ...options, preserveDrawingBuffer: true }));
};

const TESTS = {
  red: (r, g, b) => r > 2 * g + 40 && r > 2 * b + 40,
  green: (r, g, b) => g > 2 * r + 40 && g > 2 * b + 40,
  magenta: (r, g, b) => r > 2 * g + 40 && b > 2 * g,
  dark: (r, g, b) => r + g + b < 250,
  shade: (r, g, b) => r > 120 && r < 195 && b > r && b - r < 40,
};

/** The share of the picture that has a colour, and where its middle is on the page. */
probes.find = (color) => {
  const canvas = document.querySelector(".viewport canvas");
  const { width, height } = canvas;
  const copy = new OffscreenCanvas(width, height).getContext("2d");
  copy.drawImage(canvas, 0, 0);
  const { data } = copy.getImageData(0, 0, width, height);
  let [count, x, y] = [0, 0, 0];
  for (let at = 0; at < width * height; at++) {
    if (!TESTS[color](data[4 * at], data[4 * at + 1], data[4 * at + 2])) continue;
    [count, x, y] = [count + 1, x + (at % width), y + Math.floor(at / width)];
  }
  const box = canvas.getBoundingClientRect();
  const [across, down] = [x / count / width, y / count / height];
  return { share: count / width / height, across, x: box.x + across * box.width, y: box.y + down * box.height };
};
