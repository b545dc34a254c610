"""Populations whose truth is known"""
