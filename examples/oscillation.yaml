# yaml-language-server: $schema=../recipe.schema.json
# A model with many local minima. Without `multistart`, the fit sticks near its bad start.
# The data is simulated, with a = 1.9 and b = 0.7.
data: oscillation.csv
model:
  wave:
    formula: a * cos(b * x) + b * sin(a * x)
    # Starts are drawn evenly between the bounds.
    a: { value: -12, min: -15, max: 15 }
    b: { value: 2, min: 0, max: 5 }
fit:
  multistart: 1000
