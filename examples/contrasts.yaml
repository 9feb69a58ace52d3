# yaml-language-server: $schema=../recipe.schema.json
# Made-up neutron curves of one particle, a deuterated core of 40 Å in a shell of 12 Å. In light water the shell all
# but vanishes, and in heavy water the core does, so the two together fix both sizes.
datasets:
  core:
    data: contrast-core.csv
    model:
      type: core_shell_sphere
      scale: { value: 0.01, min: 0 }
      background: { value: 0.01 }
      radius: { value: 35, min: 10, max: 100 }
      thickness: { value: 15, min: 1, max: 40 }
      sld_core: { fixed: 6.36 }
      sld_shell: { fixed: 0.1 }
      sld_solvent: { fixed: -0.56 }
  shell:
    data: contrast-shell.csv
    prepare:
      range: [0.01, 0.2]
    model:
      type: core_shell_sphere
      scale: { expr: core.scale }
      background: { value: 0.01 }
      radius: { expr: core.radius }
      thickness: { expr: core.thickness }
      sld_core: { fixed: 6.36 }
      sld_shell: { fixed: 0.1 }
      sld_solvent: { fixed: 6.36 }
