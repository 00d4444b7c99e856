"""Study files, surfaces, meshes and tables, turned into validated inputs."""
