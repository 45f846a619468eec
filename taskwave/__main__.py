from taskwave.cli import main

main(prog_name="taskwave")
