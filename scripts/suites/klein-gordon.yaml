title: Klein-Gordon equation
problem: klein-gordon
grid: 200

studies:
  headline:
    note: The paper's problem in its five blocks, each one network, fitted by least squares at a width of its choice.
    paper: headline
    set: { method: least-squares }
    sweep: { marching: [extended, basic] }
    figures: true

  points:
    note: At a quick budget, in the first block. Least squares fits the output layer of the paper's network.
    paper: points
    set:
      t: [0, 2]
      blocks: 1
      marching: extended
      method: least-squares
      hidden: [90, 90, 10]
      activations: [tanh, tanh, sine]
    sweep: { points: [250, 1500, 2000, 2500, 3000] }

  depth:
    note: At a quick budget, in the first block. Gauss-Newton trains all layers of a narrow network.
    set: { t: [0, 2], blocks: 1, marching: extended, method: gauss-newton, points: 500, iterations: 120 }
    cases:
      - { hidden: [12, 12], activations: [tanh, tanh] }
      - { hidden: [12, 12, 6], activations: [tanh, tanh, sine] }
      - { hidden: [12, 12, 6, 6], activations: [tanh, tanh, sine, sine] }
      - { hidden: [12, 12, 6, 6, 6], activations: [tanh, tanh, sine, sine, sine] }

  activation:
    note: At a quick budget, in the first block. Gauss-Newton trains all layers of a narrow network.
    paper: activation
    set:
      t: [0, 2]
      blocks: 1
      marching: extended
      method: gauss-newton
      points: 500
      iterations: 120
      hidden: [12, 12, 6]
    sweep:
      activations:
        - [tanh, tanh, tanh]
        - [tanh, tanh, gaussian]
        - [tanh, tanh, swish]
        - [tanh, tanh, softplus]

  descent:
    note: Error against loss with the paper's optimisers, at a quick budget.
    set:
      t: [0, 1]
      blocks: 1
      method: adam-lbfgs
      hidden: [20, 20, 8]
      activations: [tanh, tanh, sine]
      points: 400
      iterations: 4000
    bound: true
    figures: true

protocols:
  headline:
    grid: 1000
    studies:
      headline:
        note: The setting of the paper's figures, with its own optimisers and a third of its iterations.
        paper: headline
        set:
          method: adam-lbfgs
          iterations: 10000
          marching: extended
          sampling: random
          points: 2500
          hidden: [90, 90, 10]
          activations: [tanh, tanh, sine]
        figures: true

  paper:
    set: { method: adam-lbfgs, iterations: 30000, sampling: random, hidden: [90, 90, 10], points: 2500 }
    sweep: { marching: [extended, basic] }
    grid: 1000
    studies:
      points:
        paper: points
        set: { activations: [tanh, tanh, sine] }
        sweep: { points: [1500, 2000, 2500, 3000] }
        figures: { points: 2500 }
      activation:
        paper: activation
        sweep:
          activations:
            - [tanh, tanh, tanh]
            - [tanh, tanh, gaussian]
            - [tanh, tanh, swish]
            - [tanh, tanh, softplus]
