title: Heat equation
problem: heat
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
      { t: [0, 2], blocks: 1, marching: extended, method: least-squares, hidden: [90, 90], activations: [tanh, tanh] }
    sweep: { points: [250, 1500, 2000, 2500, 3000] }

  depth:
    note: At a quick budget, in the first block. Gauss-Newton trains all layers of a narrow network.
    paper: depth
    set: { t: [0, 2], blocks: 1, marching: extended, method: gauss-newton, points: 500, iterations: 200 }
    cases:
      - { hidden: [12, 12], activations: [tanh, tanh] }
      - { hidden: [12, 12, 6], activations: [tanh, tanh, tanh] }
      - { hidden: [12, 12, 6, 6], activations: [tanh, tanh, tanh, tanh] }
      - { hidden: [12, 12, 6, 6, 6], activations: [tanh, tanh, tanh, tanh, tanh] }

  activation:
    note: At a quick budget, in the first block. Gauss-Newton trains all layers of a narrow network.
    paper: activation
    set:
      t: [0, 2]
      blocks: 1
      marching: extended
      method: gauss-newton
      points: 500
      iterations: 200
      hidden: [12, 12, 6, 6]
    sweep:
      activations:
        - [tanh, tanh, sine, sine]
        - [tanh, tanh, gaussian, gaussian]
        - [tanh, tanh, swish, swish]
        - [tanh, tanh, softplus, softplus]

  descent:
    note: Error against loss with the paper's optimisers, at a quick budget.
    set:
      t: [0, 4]
      blocks: 2
      method: adam-lbfgs
      hidden: [20, 20, 8]
      activations: [tanh, tanh, tanh]
      points: 400
      iterations: 3000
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
          points: 2000
          hidden: [90, 90, 10]
          activations: [tanh, tanh, tanh]
        figures: true

  paper:
    set: { method: adam-lbfgs, iterations: 30000, sampling: random, points: 2000 }
    sweep: { marching: [extended, basic] }
    grid: 1000
    studies:
      points:
        paper: points
        set: { hidden: [90, 90], activations: [tanh, tanh] }
        sweep: { points: [1500, 2000, 2500, 3000] }
      depth:
        paper: depth
        cases:
          - { hidden: [90, 90], activations: [tanh, tanh] }
          - { hidden: [90, 90, 10], activations: [tanh, tanh, tanh] }
          - { hidden: [90, 90, 10, 10], activations: [tanh, tanh, tanh, tanh] }
          - { hidden: [90, 90, 10, 10, 10], activations: [tanh, tanh, tanh, tanh, tanh] }
        figures: { hidden: [90, 90, 10] }
      activation:
        paper: activation
        set: { hidden: [90, 90, 10, 10] }
        sweep:
          activations:
            - [tanh, tanh, sine, sine]
            - [tanh, tanh, gaussian, gaussian]
            - [tanh, tanh, swish, swish]
            - [tanh, tanh, softplus, softplus]
