# Silica spheres that grow, seen by SANS. `node dist/examples/make-scattering-data.js` makes the data.
data: { path: data/spheres, name_pattern: "minute_{time}" }
model:
  silica:
    type: sphere@hardsphere
    sld: { fixed: 3.5 }
    sld_solvent: { fixed: -0.56 }
    radius: { value: 60, min: 10, max: 200 }
    radius_pd: { value: 0.15, max: 0.3 }
    volfraction: 0.1
    background: 0.1
