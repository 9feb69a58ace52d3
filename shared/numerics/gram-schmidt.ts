// QR factorisations by the modified Gram-Schmidt method, whose R is as accurate as Householder's:
// Å. Björck, "Solving linear least squares problems by Gram-Schmidt orthogonalization", BIT 7 (1967).

export function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** to += factor·from */
export function addTimes(factor: number, from: Float64Array, to: Float64Array): void {
  for (let i = 0; i < from.length; i++) to[i] += factor * from[i];
}

/** Right even where the squares would overflow or underflow. */
export function lengthOf(vector: Float64Array): number {
  const squares = dot(vector, vector);
  if (squares > 1e-280 && squares < Infinity) return Math.sqrt(squares);
  const greatest = vector.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return greatest && greatest * Math.sqrt(vector.reduce((sum, value) => sum + (value / greatest) ** 2, 0));
}

function normalise(vector: Float64Array, length: number): void {
  for (let i = 0; i < vector.length; i++) vector[i] /= length;
}

/** The columns of R: short vectors with the lengths and angles of the given ones, which are overwritten. */
export function triangularise(columns: readonly Float64Array[]): Float64Array[] {
  const short = columns.map(() => new Float64Array(columns.length));
  columns.forEach((column, k) => {
    short[k][k] = lengthOf(column);
    if (short[k][k] === 0) return;
    normalise(column, short[k][k]);
    for (let j = k + 1; j < columns.length; j++) {
      short[j][k] = dot(column, columns[j]);
      addTimes(-short[j][k], column, columns[j]);
    }
  });
  return short;
}

/** A combination of the columns of a matrix A, led by one of them. */
export interface Direction {
  leader: number;
  /** d, by column. */
  weights: Float64Array;
  /** A·d */
  image: Float64Array;
  /** The length of the leader's part that the directions before it cannot make, as a fraction of its own. */
  pivot: number;
}

export interface Orthogonalised {
  /** Their images are orthonormal. */
  firm: Direction[];
  /** Their images are lost in the columns' errors. */
  flat: Direction[];
}

/** Takes the `chosen` columns, the most independent first, while the pivot is above `leastPivot`. None may be zero. */
export function orthogonalise(
  columns: readonly Float64Array[],
  chosen: readonly number[],
  leastPivot: number,
): Orthogonalised {
  const firm: Direction[] = [];
  let open = chosen.map((leader): Direction => {
    const length = lengthOf(columns[leader]);
    const weights = new Float64Array(columns.length);
    weights[leader] = 1 / length;
    return { leader, weights, image: columns[leader].map((value) => value / length), pivot: 1 };
  });
  while (open.length > 0) {
    const next = open.reduce((best, each) => (each.pivot > best.pivot ? each : best));
    if (!(next.pivot > leastPivot)) break;
    normalise(next.image, next.pivot);
    normalise(next.weights, next.pivot);
    firm.push(next);
    open = open.filter((each) => each !== next);
    for (const each of open) {
      const overlap = dot(next.image, each.image);
      addTimes(-overlap, next.image, each.image);
      addTimes(-overlap, next.weights, each.weights);
      each.pivot = lengthOf(each.image);
    }
  }
  return { firm, flat: open };
}

/** Takes from `vector` all that these directions can make, and returns the weights d for which A·d was added. */
export function cancel(vector: Float64Array, firm: readonly Direction[], columnCount: number): Float64Array {
  const sum = new Float64Array(columnCount);
  for (const { image, weights } of firm) {
    const overlap = dot(image, vector);
    addTimes(-overlap, image, vector);
    addTimes(-overlap, weights, sum);
  }
  return sum;
}
