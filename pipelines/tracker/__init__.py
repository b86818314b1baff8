"""Training the packaged tracker: dvc repro pipelines/tracker/dvc.yaml"""
