from uqweb.cli import main

main(prog_name="uqweb")
