from jaxwake.cli.main import main

main()
