"""Checked, labelled inputs for the builders.

They are private, but what a model's file imports must stay: users keep copies from `multiway new`.
"""
