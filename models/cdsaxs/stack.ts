// The Fourier transform of a stack of trapezoids, edge by edge. By the divergence theorem a polygon has
// F = (i/|q|²)·Σ (q × d)·⟨exp(−i q·r)⟩, with d an edge and the mean taken along it. That is regular at qx = 0 and
// normal to a wall, and it takes one sine and cosine for each corner.

/**
 * Below this phase t along an edge, the difference of its corners' waves has lost nearly three digits. The mean wave is then
 * their sum times tan(t/2)/t, by its series.
 */
const SHORT = 2e-3;

/** Lines that define the corners of `layers` layers: left0, right0 and z0 at a layer's foot, and top_left0… at its top. */
export function cornerLines(layers: number, restartAt?: number): string[] {
  return Array.from({ length: layers }, (_, k) => {
    const foot =
      k === 0
        ? ["0", "bot_cd"]
        : k === restartAt
          ? ["overlay + (bot_cd - top_cd) / 2", "overlay + (bot_cd + top_cd) / 2"]
          : [`top_left${k - 1}`, `top_right${k - 1}`];
    return [
      ...(k === 0 ? ["z0 = 0"] : []),
      `z${k + 1} = z${k} + heights[${k}]`,
      `left${k} = ${foot[0]}`,
      `right${k} = ${foot[1]}`,
      `top_left${k} = left${k} + heights[${k}] * cos(radians(langles[${k}])) / sin(radians(langles[${k}]))`,
      `top_right${k} = right${k} - heights[${k}] * cos(radians(rangles[${k}])) / sin(radians(rangles[${k}]))`,
    ];
  }).flat();
}

/** The intensity's formula. It is NaN for a shape whose walls cross. */
export function stackFormula(layers: number, restartAt?: number): string {
  const each = Array.from({ length: layers }, (_, k) => k);
  const edges = each.flatMap((k) => {
    const isJoined = (upper: number): boolean => upper > 0 && upper < layers && upper !== restartAt;
    return [
      [`weights[${k}]`, `right${k}, z${k}, top_right${k}, z${k + 1}`],
      [`weights[${k}]`, `top_left${k}, z${k + 1}, left${k}, z${k}`],
      // Two layers of one weight have no edge between them.
      [isJoined(k) ? `(weights[${k}] - weights[${k - 1}])` : `weights[${k}]`, `left${k}, z${k}, right${k}, z${k}`],
      ...(isJoined(k + 1) ? [] : [[`weights[${k}]`, `top_right${k}, z${k + 1}, top_left${k}, z${k + 1}`]]),
    ];
  });
  const total = (part: string): string => edges.map(([weight, ends]) => `${weight} * ${part}(${ends})`).join(" + ");
  const edge = (name: string, short: string, long: string): string => `def ${name}(xa, za, xb, zb):
    a = qx * xa + qz * za
    b = qx * xb + qz * zb
    t = b - a
    s = t * t
    is_short = s < ${SHORT ** 2}
    factor = where(is_short, 1 / 2 + s / 24, 1 / t)
    return (qx * (zb - za) - qz * (xb - xa)) * factor * where(is_short, ${short}, ${long})`;
  const isPhysical = each.map(
    (k) =>
      `(heights[${k}] >= 0) & (right${k} >= left${k}) & (top_right${k} - top_left${k} >= -1e-12 * bot_cd) & (abs(langles[${k}] - 90) < 90) & (abs(rangles[${k}] - 90) < 90)`,
  );
  return `${cornerLines(layers, restartAt).join("\n")}
${edge("real", "cos(a) + cos(b)", "sin(b) - sin(a)")}
${edge("imaginary", "sin(a) + sin(b)", "cos(a) - cos(b)")}
area = ${each.map((k) => `weights[${k}] * heights[${k}] * (right${k} - left${k} + top_right${k} - top_left${k}) / 2`).join(" + ")}
q2 = qx**2 + qz**2
squared = where(q2 * (bot_cd + z${layers})**2 < 1e-10, area**2, ((${total("real")})**2 + (${total("imaginary")})**2) / q2**2)
where(${isPhysical.join(" & ")}, i0, sqrt(-1)) * squared * exp(-(qx * dwx)**2 - (qz * dwz)**2) + bkg_cste`;
}
