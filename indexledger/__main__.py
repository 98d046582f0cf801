from indexledger.cli import main

main()
