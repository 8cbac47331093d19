from arcsieve.bridge.cli.app import main

main()
