from cnd.cli.main import main

main()
