"""QAOA on simulators and on IBM hardware.

Start with `backend`. An `ansatz` is `registers` and `mixers` on a model, which `statevector`
simulates and `circuits` builds. `training` finds the angles, along one of the `schedules`.
`devices` compiles circuits, and `simulators`, `ibm` and `providers` take the shots. `runtime` is
the connection to IBM.
"""
