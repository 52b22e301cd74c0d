from arpsolve_cli.main import main

main()
