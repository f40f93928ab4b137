from fuzzyedge._reference import inference as _twin

run_program = _twin.run_program
defuzzify = _twin.defuzzify
