package main

func init() { root.AddCommand(manage.Attach(manage.PathCommand())) }
