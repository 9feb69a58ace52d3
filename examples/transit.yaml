# yaml-language-server: $schema=../recipe.schema.json
# A planet crosses a limb-darkened star. x is in days, and lengths are in units of the circular orbit's radius.
# The data is simulated, with r_star = 0.1728, r_planet = 0.02702 and an inclination of 85 degrees.
data: transit.csv
model:
  transit:
    formula: |
      phase = 2 * pi * (x - t0) / period
      d = hypot(sin(phase), cos(radians(inclination)) * cos(phase))   # between the centres, on the sky

      # The light from the star's ring of radius r, for each radian of it, and half the angle that the planet hides.
      ring(r) = r * (1 - mu * (1 - sqrt(maximum(0, 1 - (r / r_star)**2))))
      half_angle(r) = arccos(clip((d**2 + r**2 - r_planet**2) / (2 * r * d), -1, 1))

      # The integrands end like square roots. Along r = between(a, b, s) they are smooth, so few nodes are enough.
      between(a, b, s) = a + (b - a) * (1 - cos(s)) / 2
      partly(r) = ring(r) * half_angle(r)

      # Rings inside `near` are hidden whole or not at all; those from there to `far` are hidden in part.
      near = minimum(abs(d - r_planet), r_star)
      far = minimum(d + r_planet, r_star)
      whole = pi * near * integral(ring(between(0, near, s)) * sin(s), s, 0, pi, 64)
      part = (far - near) * integral(partly(between(near, far, s)) * sin(s), s, 0, pi, 64)
      hidden = where(d < r_planet, whole, 0) + where(near < far, part, 0)

      where(cos(phase) > 0, 1 - hidden / (pi * r_star**2 * (1 - mu / 3)), 1)
    r_star: { value: 0.2, min: 0 }
    r_planet: { value: 0.02, min: 0 }
    # The model is the same at 180 degrees less the inclination, so it has no slope at 90: start well below.
    inclination: { value: 87, min: 70, max: 90 }
    t0: 0
    period: { fixed: 1.38823187 }
    mu: { fixed: 0.311 }
fit:
  profile: [transit.inclination]
