"""QAOA on simulators and on IBM hardware.

Start with `backend`. `ansatz` and `training` find the angles, `devices` compiles circuits, and
`simulators`, `ibm` and `providers` take the shots. `runtime` is the connection to IBM.
"""
