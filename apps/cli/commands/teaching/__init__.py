"""Teaching"""
