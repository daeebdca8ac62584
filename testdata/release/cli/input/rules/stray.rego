package main

deny contains "never"
